"""What the features share: routes, widgets, and the frames of jobs and tests."""
