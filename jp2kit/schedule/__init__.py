"""Orders of packets that serve small and large displays from one file. See docs/serving.md."""

from jp2kit.schedule._audience import optimize
from jp2kit.schedule._changes import Changes as Changes
from jp2kit.schedule._curves import measure_psnr
from jp2kit.schedule._files import bake, extract
from jp2kit.schedule._greedy import fused_greedy
from jp2kit.schedule._greedy import fused_ratios as fused_ratios
from jp2kit.schedule._orders import correlation
from jp2kit.schedule._profile import Profile, profile
from jp2kit.schedule._switching import changing_rate, integral_distortion
from jp2kit.schedule._workflow import Checkpoint as Checkpoint
from jp2kit.schedule._workflow import FileSchedule as FileSchedule
from jp2kit.schedule._workflow import ViewerGroup as ViewerGroup

__all__ = [
    "Profile",
    "bake",
    "changing_rate",
    "correlation",
    "extract",
    "fused_greedy",
    "integral_distortion",
    "measure_psnr",
    "optimize",
    "profile",
]
