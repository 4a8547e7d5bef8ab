"""From a table and options to the analysed patients, with their arms and outcome."""
