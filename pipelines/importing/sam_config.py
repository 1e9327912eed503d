"""Reads SAM's model.cfg, and refuses by name each option that percid's state-space model lacks."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from assessment.arrays import Integers
from assessment.checks import listed
from pipelines.errors import SettingsError
from pipelines.importing.number_stream import NUMBER, read_lines

READ = {
    *("minAge", "maxAge", "maxAgePlusGroup", "keyLogFsta", "corFlag", "keyLogFpar", "keyQpow", "keyVarF"),
    *("keyVarLogN", "keyVarObs", "obsCorStruct", "keyCorObs", "stockRecruitmentModelCode", "noScaledYears"),
    *("keyScaledYears", "keyParScaledYA", "fbarRange", "keyBiomassTreat"),
}
# Options that percid lacks, with the values that turn each off.
NEUTRAL: dict[str, tuple[str | float, ...]] = {
    "obsLikelihoodFlag": ("LN",),
    "predVarObsLink": (-1, "NA"),
    **dict.fromkeys(("keyXtraSd", "keyVarLogP"), ()),
    **dict.fromkeys(("fracMixF", "fracMixN", "fracMixObs", "logNMeanAssumption", "initState"), (0,)),
    **dict.fromkeys(("stockWeightModel", "catchWeightModel", "matureModel", "mortalityModel"), (0,)),
}
# These serve only options that are refused, or weights on observations, which Lowestoft files cannot hold.
WITHOUT_EFFECT = {
    *("fixVarToWeight", "constRecBreaks", "hockeyStickCurve", "keyMatureMean", "keyMatureObsVar"),
    *(
        f"key{what}{part}"
        for what in ("StockWeight", "CatchWeight", "Mortality")
        for part in ("Mean", "ObsVar")
    ),
}
CODES: dict[str, dict[str | float, str | None]] = {
    "corFlag": {0: "none", 1: "equal", 2: "ar1"},
    "stockRecruitmentModelCode": {0: "random_walk", 1: "ricker", 2: "beverton_holt"},
    "obsCorStruct": {"ID": None, "AR": "AR"},
    "maxAgePlusGroup": {0: None, 1: "plus group"},
    "keyBiomassTreat": {
        **{-1: None, "NA": None, 0: "ssb", 1: "catch_weight", 2: "fishable_biomass"},
        **{5: "biomass", 6: "numbers", 10: "f_mean"},
    },
}


@dataclass(frozen=True)
class Config:
    path: Path
    values: dict[str, list[str | float]]
    lines: dict[str, int]  # where each setting opens

    def fault(self, name: str, cause: str) -> SettingsError:
        line = f", line {self.lines[name]}" if name in self.lines else ""
        return SettingsError(f"{self.path}{line}, {name}: {cause}")

    def _exactly(self, name: str, count: int) -> list[str | float]:
        values = self.values.get(name, [])
        if len(values) != count:
            raise self.fault(
                name, f"it has {len(values)} values, where the fleets, ages and years call for {count}."
            )
        return values

    def whole(self, name: str, *shape: int, optional: bool = False) -> Integers:
        """Whole numbers, with -1 for NA, and for all of an `optional` setting that is empty or absent."""
        if optional and not self.values.get(name):
            return np.full(shape, -1)
        values = [-1.0 if value == "NA" else value for value in self._exactly(name, int(np.prod(shape)))]
        for value in values:
            if isinstance(value, str) or not -1 <= value < 1e6 or value % 1:
                raise self.fault(name, f"{_shown(value)} must be a whole number from -1 up, or NA.")
        return np.array(values, dtype=int).reshape(shape)

    def words(self, name: str, count: int = 1, optional: bool = False) -> list[str | None]:
        """What each of a setting's codes means."""
        if optional and not self.values.get(name):
            return [None] * count
        return [CODES[name][value] for value in self._exactly(name, count)]


def _shown(value: str | float) -> str:
    return f'"{value}"' if isinstance(value, str) else f"{value:g}"


def read_config(path: Path) -> Config:
    """One message names every option that is refused."""
    config, name = Config(path, {}, {}), None
    for number, line in enumerate(read_lines(path), 1):
        for word in re.sub(r"^\s*\$\s+", "$", line.partition("#")[0]).split():
            if word.startswith("$"):
                name = word[1:]
                if name in config.values:
                    raise config.fault(name, f"it is set again on line {number}. Keep one.")
                config.values[name], config.lines[name] = [], number
            elif name is None:
                raise SettingsError(
                    f"{path}, line {number}: a setting such as $minAge must come before any value."
                )
            else:
                config.values[name].append(float(word) if NUMBER.fullmatch(word) else word.strip('"'))
    refused = []
    for name, values in config.values.items():
        allowed = CODES.get(name, NEUTRAL.get(name))
        if allowed is not None and (others := [value for value in values if value not in allowed]):
            supported = f"only {listed(map(_shown, allowed))}" if allowed else "it only when it is empty"
            refused.append(
                config.fault(name, f"{_shown(others[0])} is not supported; percid takes {supported}.")
            )
        elif allowed is None and values and name not in READ | WITHOUT_EFFECT:
            refused.append(
                config.fault(name, "percid does not know this setting, so cannot fit the same model.")
            )
    if refused:
        raise SettingsError("\n".join(map(str, refused)))
    return config
