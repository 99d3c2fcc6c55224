"""What must be asked about a table, gathered into one message that ends in a command."""

import json
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from kernels import InputError


class Doubt(NamedTuple):
    """A question, and the option that answers it. Without evidence, the answer is a blank."""

    text: str
    option: str = ""  # "column", "set" or "decimal"
    key: str = ""
    value: str = ""

    def arguments(self) -> list[str]:
        """Its answer on the command line."""
        answer = f"{self.key}={self.value}" if self.key else self.value
        return [f"--{self.option}", answer] if self.option else []


def blank(*choices: str) -> str:
    """A place for the user's answer. It cannot run as it is."""
    return f"<{' or '.join(choices)}>"


def refuse_blanks(*texts: object) -> None:
    for text in texts:
        if re.fullmatch(r"<[^<>]*>[^<>]*|.* \[<.*>\]", str(text)):
            raise InputError(f"'{text}' is a blank. Put your answer in its place, without < and >.")


def column_key(headers: Sequence[object], position: int) -> str:
    """What to call a column in an option: its header if a shell can take that, else its place."""
    header = str(headers[position])
    is_safe = header and not re.search(r'[$`"!\\=\n\r\ufffd]|%.*%|^[-#]', header)
    return header if is_safe and list(headers).count(header) == 1 else f"#{position + 1}"


def quoted(argument: str) -> str:
    """One argument, as shells on every system read it."""
    if re.fullmatch(r"[\w@+=:./-]+", argument, re.A):
        return argument
    return f"'{argument}'" if re.search(r'[$`"!]', argument) else f'"{argument}"'


class TableDoubts(InputError):
    """A table cannot be read without the user's word. `arguments` would give it."""

    def __init__(self, source: str, doubts: Sequence[Doubt] = (), can_accept: bool = False) -> None:
        answers = list(dict.fromkeys(doubt[1:] for doubt in doubts if doubt.option))
        self.arguments = [x for answer in answers for x in Doubt("", *answer).arguments()]
        count = "1 doubt" if len(doubts) == 1 else f"{len(doubts)} doubts"
        lines = [f"{source}: {count}.", *(f"  {i}. {x.text}" for i, x in enumerate(doubts, 1))]
        if can_accept:
            lines.append("To take the defaults in spite of these columns, add --accept.")
        self.questions = "\n".join(lines)
        self.options: dict[str, Any] = {}  # of `read_table`
        for option, key, value in answers:
            name = "fixed" if option == "set" else option
            self.options[name] = self.options.get(name, {}) | {key: value} if key else value
        in_python = ", ".join(f"{name}={value!r}" for name, value in self.options.items())
        super().__init__(
            f"{self.questions}\n{self._what_to_do()} give {in_python}, or on the command line: "
            f"{' '.join(map(quoted, self.arguments))}"
            if answers
            else self.questions
        )

    def _what_to_do(self) -> str:
        has_blanks = any("<" in argument for argument in self.arguments)
        return "Fill in each <blank>, and" if has_blanks else "Check the answers, and"

    def in_a_study_file(self) -> str:
        """The message, ending in what to add to the study's `beams`."""
        keys = json.dumps(self.options, ensure_ascii=False, separators=(", ", " = "))[1:-1]
        advice = f"\n{self._what_to_do()} add this within beams = {{ from = … }}: {keys}"
        return self.questions.replace("--accept", "accept = true") + (keys and advice)

    def with_command(self, command: Sequence[str]) -> str:
        """The message, ending in the user's own command with the answers added."""
        if not self.arguments:
            return self.questions
        replaced = {x.partition("=")[0] for x in self.arguments[1::2] if "=" in x}
        kept: list[str] = []
        for argument in command:
            if kept[-1:] in (["--set"], ["--column"]) and argument.partition("=")[0] in replaced:
                kept.pop()
            else:
                kept.append(argument)
        line = " ".join(map(quoted, ["strutsweep", *kept, *self.arguments]))
        return f"{self.questions}\n{self._what_to_do()} run this:\n{line}"
