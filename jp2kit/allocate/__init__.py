"""Chooses where to cut each frame of a video, for a channel and the client's buffer."""

from jp2kit.allocate._channel import Channel
from jp2kit.allocate._channel import bytes_carried as bytes_carried
from jp2kit.allocate._controller import BUDGETS as BUDGETS
from jp2kit.allocate._controller import Controller as Controller
from jp2kit.allocate._margins import Margins as Margins
from jp2kit.allocate._methods import METHODS as METHODS
from jp2kit.allocate._plan import Plan
from jp2kit.allocate._planning import plan
from jp2kit.allocate._request import CRITERIA as CRITERIA
from jp2kit.allocate._request import PlanRequest as PlanRequest
from jp2kit.allocate._simulation import simulate
from jp2kit.allocate._table import Table

__all__ = ["Channel", "Plan", "Table", "plan", "simulate"]
