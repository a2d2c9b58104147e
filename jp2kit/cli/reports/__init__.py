"""Formats and draws the results of commands: lines, JSON, charts and HTML pages.

A command imports only the modules that it needs, because some of them are slow to load.
"""

__all__ = [
    "adaptation",
    "adaptation_page",
    "batch",
    "grading",
    "info",
    "markup",
    "plan_chart",
    "plan_comparison",
    "playback",
    "plotting",
    "recording",
    "schedule",
    "schedule_changes",
    "server_log",
    "study",
]
