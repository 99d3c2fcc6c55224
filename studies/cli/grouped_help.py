"""Plain --help with its options under headings. Typer groups them only in its boxed help."""

from typing import Any

from typer.core import TyperCommand


class GroupedHelp(TyperCommand):
    """Lists each option under its `rich_help_panel`, in the order that the headings first come."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
            heading = getattr(parameter, "rich_help_panel", None) or usual
            if line := parameter.get_help_record(ctx):
                groups.setdefault(heading, []).append(line)
        for heading, lines in groups.items():
            if lines:
                with formatter.section(heading):
                    formatter.write_dl(lines)
