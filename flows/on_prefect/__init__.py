"""What a run needs on Prefect and on Dask. Import this before Prefect, which reads its settings only once."""

from .defaults import keep_loopback_off_proxies, turn_usage_reports_off

turn_usage_reports_off()
keep_loopback_off_proxies()
