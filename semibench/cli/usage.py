"""Help that shows each argument as its metavar is written."""

from typing import Any

from typer.core import TyperArgument, TyperCommand


class PlainCommand(TyperCommand):
    """Some versions of typer would print ``{FILE...}...``, ``[[NAME]]`` and Python's types."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(str(argument.metavar) for argument in self._arguments())]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Arguments"):
            formatter.write_dl([(str(each.metavar), _about(each)) for each in self._arguments()])
        options = [each for each in self.get_params(ctx) if not isinstance(each, TyperArgument)]
        with formatter.section("Options"):
            formatter.write_dl([record for o in options if (record := o.get_help_record(ctx))])

    def _arguments(self) -> list[TyperArgument]:
        return [each for each in self.params if isinstance(each, TyperArgument)]


def _about(argument: TyperArgument) -> str:
    default = None if argument.required else argument.default
    return " ".join(filter(None, (argument.help, default and f"Default: {default}.")))
