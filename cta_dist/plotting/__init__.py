"""Pictures of a result. The plots need Matplotlib, from the extra `plot`; the page needs nothing."""

from cta_dist.plotting.charts import plot_payouts, plot_potential, plot_restarts
from cta_dist.plotting.map import plot_map
from cta_dist.plotting.overview import plot_overview
from cta_dist.study.report import write_report

__all__ = ["plot_map", "plot_overview", "plot_payouts", "plot_potential", "plot_restarts", "write_report"]
