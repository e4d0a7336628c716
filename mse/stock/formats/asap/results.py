"""ASAP3's results, the .rdat file. Beside the estimates, it repeats the data of the input file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.findings import APPROXIMATE, NOT_READ
from mse.io.r_dput import read_dput
from mse.io.r_value import RValue
from mse.stock.catches import numbers_from_total
from mse.stock.formats.asap.layout import Index, Model
from mse.stock.variables import MAX_SIZE

RESULTS_SUFFIX = ".rdat"
_KINDS = ("catch", "discard")
_BIOMASS, _UNWEIGHTED = 1, 1


@dataclass(frozen=True)
class _Part:
    """A part of the file, which a message names as R would."""

    path: Path
    name: str
    value: RValue

    def __getitem__(self, name: str) -> "_Part":
        return _Part(self.path, f"{self.name}${name}" if self.name else name, self.value[name])

    def error(self, needed: str) -> InputError:
        found = f"should hold {needed}" if self.value else "is missing"
        return InputError(f"{self.path}: {self.name} {found}. Use the .rdat file as ASAP3 wrote it.")

    def numbers(self, *shape: int, low: float = 0, high: float = np.inf) -> np.ndarray:
        values = self.value.numbers
        if np.squeeze(values).shape != tuple(size for size in shape if size != 1):
            raise self.error(f"{' by '.join(map(str, shape or [1]))} value(s)")
        if (bad := ~np.isfinite(values) | (values < low) | (values > high)).any():
            raise self.error(f"values from {low:g} to {high:g}, but has {values[bad][0]:g}")
        return values.reshape(shape)

    def whole(self, *shape: int, low: int = 1, high: int) -> np.ndarray:
        if ((values := self.numbers(*shape, low=low, high=high)) % 1).any():
            raise self.error("whole numbers")
        return values.astype(int)


class Results:
    def __init__(self, path: Path) -> None:
        self.path, self._file = path, _Part(path, "", read_dput(path))
        if not self._file.value["parms"]["nages"]:
            raise InputError(f"{path}: this is not a file of ASAP3's results, since it has no parms$nages.")
        sizes = self._file["parms"]
        n_years = int(sizes["nyears"].whole(high=MAX_SIZE["year"]))
        self.years = sizes["styr"].whole(low=0, high=9999 - n_years) + np.arange(n_years)
        self._shape = n_years, int(sizes["nages"].whole(high=MAX_SIZE["age"]))
        self._fleets = int(sizes["nfleets"].whole(high=MAX_SIZE["fleet"]))

    def estimates(self) -> dict[str, np.ndarray]:
        """N and F, with the owners' SSB, recruits and mean F where those mean what ours do."""
        file, years = self._file, len(self.years)
        numbers, f = (file[name].numbers(*self._shape) for name in ("N.age", "F.age"))
        found = {"stock_numbers": numbers, "fishing_mortality": f, "reported_recruits": numbers[:, 0]}
        if not file["options"]["isfecund"].numbers():
            found["reported_ssb"] = file["SSB"].numbers(years)
        if file["options"]["Freport.wtopt"].numbers() == _UNWEIGHTED:
            found["reported_fbar"] = file["F.report"].numbers(years)
        else:
            NOT_READ.at(self.path).warn("F.report is not read, since it is a weighted mean and ours is not.")
        return found

    def difference_from(self, model: Model) -> str | None:
        """What shows that these are the results of another input file. They have seven digits."""
        if not np.array_equal(self.years, model.years) or self._shape != model.maturity.shape:
            return "years or ages"
        pairs = {
            "M": (self._file["M.age"].numbers(*self._shape), model.natural_mortality),
            "maturity": (self._file["maturity"].numbers(*self._shape), model.maturity),
            "weights": (self._weights("ssb"), model.ssb_weights),
            "catches": (self._totals().clip(min=0), model.catches[..., -1].clip(min=0)),
        }
        for name, (own, other) in pairs.items():
            if own.shape != other.shape or not np.allclose(own, other, rtol=1e-3, atol=1e-3):
                return name
        return None

    def model(self) -> Model:
        """The data that were fitted."""
        file, options, fleets = self._file, self._file["options"], range(1, self._fleets + 1)
        ages, totals = self._shape[1], self._totals()
        weights = np.array([[self._weights(f"{kind}.fleet{i}") for i in fleets] for kind in _KINDS])
        compositions = [[file["catch.comp.mats"][f"{kind}.fleet{i}.ob"] for i in fleets] for kind in _KINDS]
        shares = np.array([[one.numbers(*self._shape, low=-np.inf) for one in row] for row in compositions])
        numbers = numbers_from_total(shares.clip(min=0), weights, totals)
        return Model(
            path=self.path,
            years=self.years,
            natural_mortality=file["M.age"].numbers(*self._shape),
            maturity=file["maturity"].numbers(*self._shape, high=1),
            ssb_has_weights=not options["isfecund"].numbers(),
            spawning_time=float(options["frac.yr.spawn"].numbers(high=1)),
            fbar_ages=np.array([options[f"Freport.age{end}"].whole(high=ages) for end in ("min", "max")]),
            catches=np.concatenate([np.where(numbers > 0, numbers, 0), totals[..., None]], axis=-1),
            catch_weights=weights,
            mean_weights=np.array([self._weights(f"{kind}.all") for kind in _KINDS]),
            ssb_weights=self._weights("ssb"),
            indices=self._indices(),
        )

    def _weights(self, name: str) -> np.ndarray:
        return self._file["WAA.mats"][f"WAA.{name}"].numbers(*self._shape)

    def _totals(self) -> np.ndarray:
        shape = self._fleets, len(self.years)
        return np.array([self._file[f"{kind}.obs"].numbers(*shape, low=-np.inf) for kind in _KINDS])

    def _indices(self) -> list[Index]:
        """The file holds only those that were used, and not their names."""
        file, control, n_ages = self._file, self._file["control.parms"], self._shape[1]
        count = int(file["parms"]["nindices"].whole(low=0, high=MAX_SIZE["fleet"]))
        if not count:
            return []
        total_units, composition_units, matrices, flags = (
            control[f"index.{name}"].whole(count, low=0, high=1000)
            for name in ("units.aggregate", "units.proportions", "WAA.point", "age.comp.flag")
        )
        first, last = (control[f"index.sel.{end}.age"].whole(count, high=n_ages) for end in ("start", "end"))
        # In spite of its name, this is a fraction of the year.
        times = control["index.month"].numbers(count, low=-1, high=1)
        ages, indices = np.arange(1, n_ages + 1), []
        for i in range(count):
            name, key = f"index {i + 1}", f"ind{i + 1:02}"
            selected, composition = (ages >= first[i]) & (ages <= last[i]), np.zeros(self._shape)
            if flags[i]:
                composition = file["index.comp.mats"][f"{key}.ob"].numbers(*self._shape, low=-np.inf)
            else:
                selected &= file["index.sel"].numbers(count, n_ages, low=-np.inf)[i] > 0
            in_biomass = total_units[i] == _BIOMASS, composition_units[i] == _BIOMASS
            weighed = any(in_biomass) if flags[i] else in_biomass[0] and selected.sum() == 1
            indices.append(
                Index(
                    name=name,
                    is_used=True,
                    total_is_biomass=in_biomass[0],
                    composition_is_biomass=in_biomass[1],
                    has_composition=bool(flags[i]),
                    month=-1 if times[i] < 0 else 1 + 12 * times[i],
                    selected=selected,
                    weights=self._index_weights(name, matrices[i]) if weighed else np.ones(self._shape),
                    total=self._index_total(key),
                    composition=composition,
                )
            )
        return indices

    def _index_total(self, key: str) -> np.ndarray:
        observed, total = self._file["index.obs"][key], np.full(len(self.years), np.nan)
        values = observed.numbers(observed.value.numbers.size, low=-np.inf)
        years = self._file["index.year"][key].whole(values.size, low=self.years[0], high=self.years[-1])
        total[years - self.years[0]] = values
        return total

    def _index_weights(self, name: str, matrix: int) -> np.ndarray:
        """The file has only the matrices that the catches or the stock use too."""
        fleets = [*(f"fleet{i + 1}" for i in range(self._fleets)), "all"]
        uses = [*(f"{kind}.{fleet}" for fleet in fleets for kind in _KINDS), "ssb", "jan1"]
        pointers = self._file["control.parms"]["WAA.point.bio"].numbers(len(uses)).tolist()
        if matrix in pointers:
            return self._weights(uses[pointers.index(matrix)])
        APPROXIMATE.at(self.path).warn(
            f"it lacks the weights of {name}, so those of SSB turn its biomass into numbers. "
            "Put ASAP's .dat file beside it."
        )
        return self._weights("ssb")
