"""Which of the omnibus test's two calibrations suits a trial, and when to warn of either."""

from engine.trial.trial import Trial

_SKEWED = 0.5


def suited(trial: Trial) -> str:
    """The bootstrap takes σ from the arms as they fell, and so misses events or outliers that
    the smaller arm happens to lack. It also ignores what the patients of a fine stratum share."""
    arms = trial.arms
    if not trial.outcome.is_measurement or arms.clusters is not None or arms.has_fine_strata:
        return "rerandomization"
    y = trial.outcome.value
    skewed = abs((((y - y.mean()) / y.std()) ** 3).mean()) > _SKEWED
    return "rerandomization" if skewed and trial.arms.uneven else "bootstrap"


def calibration_warnings(trial: Trial, calibration: str) -> list[str]:
    warnings = []
    if calibration == "bootstrap" != suited(trial):
        warnings.append(
            "With events, clusters, many strata or a skewed outcome the bootstrap can raise far "
            "too many false alarms, most of all with unequal arms. Set `calibration` to "
            "'rerandomization'."
        )
    if trial.outcome.is_measurement and (ratio := trial.arms.noisier_arm(trial.outcome.value)):
        warnings.append(
            f"The arms are of unequal size, and the outcome varies {ratio:.1f} times as much in "
            "one as in the other. If the treatment changes only the spread, small subgroups can "
            "then raise false alarms: raise `min_per_arm`."
        )
    return warnings
