"""Work that runs outside the web server: in its own processes, or on other machines."""
