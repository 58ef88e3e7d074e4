"""report.html: one offline file, drawn as inline SVG."""
