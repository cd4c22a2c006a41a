"""Pages and figures. matplotlib and Jinja2 load only with the modules that draw."""

REPORT_FILE = "report.html"
FIGURE_FOLDER = "figures"
FIGURE_NAMES = ("field", "energy", "energy-use", "readings", "latency", "overhead", "convergence")
FIGURE_FORMATS = ("png", "svg", "pdf")
