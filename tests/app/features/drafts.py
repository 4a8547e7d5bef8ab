"""Edits of a set-up, as the page sends them."""

from app.features.setup import edits


def edited(frame, draft, *changes):
    return edits.apply(frame, draft, changes)[0]


def after(frame, draft, **controls):
    """The draft after the user has set these controls, one by one."""
    for name, value in controls.items():
        control = name.replace("level_", "level-")
        change = {"control": control, "value": value, "before": draft.values.get(control)}
        draft = edited(frame, draft, change)
    return draft
