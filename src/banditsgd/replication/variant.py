"""How a run's settings differ from the defaults, in words and as a command that repeats it."""

import json
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

Keys = tuple[str, ...]  # that lead to a value in the config

# What the paper states. With any of these changed, a run is another experiment than the paper's.
_STATED = {
    *(
        (key,)
        for key in ("dimension", "context_mean", "sigma", "tau", "alpha", "meltdown", "epsilon", "level")
    ),
    *(
        ("times", key)
        for key in ("linear_tables", "transition", "quantile_early", "quantile_tables", "remainder_fit")
    ),
    *(("yahoo_analysis", key) for key in ("articles", "features", "epsilons")),
}
# The scale and the click log are named in the captions anyway, and the chunks change no number.
_UNLISTED = ("scale", "yahoo", "chunk_size")
_ENTRIES = ("logs", "studies")  # each entry of these concerns its own exhibits only
_LONGEST_VALUE = 60  # characters in a caption


def _changes(config: Mapping[str, Any], defaults: Mapping[str, Any], at: Keys) -> Iterator[tuple[Keys, Any]]:
    for key in {**config, **defaults}:  # a key that was deleted counts as null
        if isinstance(value := config.get(key), dict) and isinstance(defaults.get(key), dict):
            yield from _changes(value, defaults[key], (*at, key))
        elif value != defaults.get(key):
            yield (*at, key), value


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


@dataclass(frozen=True)
class Variant:
    changes: Mapping[Keys, Any]
    scale: str
    has_yahoo: bool

    @classmethod
    def of(cls, config: Mapping[str, Any], defaults: Mapping[str, Any]) -> "Variant":
        changes = {
            keys: value
            for keys, value in _changes(config, defaults, ())
            if keys[0] not in _UNLISTED and (keys[0] != "scales" or keys[1] == config["scale"])
        }
        return cls(changes, config["scale"], config["yahoo"] is not None)

    @property
    def is_the_papers_experiment(self) -> bool:
        """Whether every setting that the paper states is as it states it."""
        return not any(keys[:1] in _STATED or keys[:2] in _STATED for keys in self.changes)

    def keeps(self, *keys: str) -> bool:
        """Say whether a setting, and everything under it, is as in the committed run."""
        return not any(changed[: len(keys)] == keys for changed in self.changes)

    def _concerning(self, entry: str | None) -> dict[Keys, Any]:
        """Select the changes that concern the exhibits of an entry. None stands for the whole run."""
        return {
            keys: value
            for keys, value in self.changes.items()
            if keys[0] not in _ENTRIES or entry in (None, ".".join(keys[:2]))
        }

    def listed(self, entry: str | None = None) -> str:
        """List the changed settings, as in "sigma=2, extras.burn_in=5000". An added entry changes nothing."""
        return ", ".join(
            ".".join(keys) + (f"={_text(value)}" if len(_text(value)) <= _LONGEST_VALUE else "")
            for keys, value in self._concerning(entry).items()
            if keys[0] not in _ENTRIES or len(keys) > 2
        )

    def notice(self, entry: str | None = None) -> str:
        """Say what has been changed, or return "" if nothing has."""
        if not (listed := self.listed(entry)):
            return ""
        kind = "Variant" if self.is_the_papers_experiment else "Variant, not the paper's experiment"
        return f"{kind}: {listed}."

    def command(self, target: str = "", entry: str | None = None) -> str:
        """Write the command that makes a target with these settings, from the default config."""
        config: dict[str, Any] = {"scale": self.scale} | ({"yahoo": "PATH"} if self.has_yahoo else {})
        for keys, value in self._concerning(entry).items():
            section = config
            for key in keys[:-1]:
                section = section.setdefault(key, {})
            section[keys[-1]] = value
        options = (f"{key}={_text(value)}" for key, value in config.items())
        return shlex.join(filter(None, ["./run", target, "--config", *options]))
