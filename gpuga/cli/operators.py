"""The command `gpuga operators`, which prints the operator table and the presets."""

import click

from gpuga.cli.console import emit
from gpuga.settings.operators import CLASSIC, EAX, OPERATORS, Operator
from gpuga.settings.presets import DEFAULTS, PRESETS
from gpuga.settings.user_function import CONVENTIONS

SCHEME_NOTES: dict[tuple[str, ...], str] = {
    (CLASSIC,): " (not with eax)",
    (EAX,): " (only with eax)",
}


@click.command()
@click.pass_context
def operators(context: click.Context) -> None:
    """List the operators, their parameters and the presets."""
    page = context.make_formatter()
    page.write_text(
        "Give an operator as name or name:key=value,..., as in tournament:k=4. "
        "Parameters are listed with their defaults and allowed values. Under gpuga.compiled, "
        "your own function handles one tour or one draw instead of arrays."
    )
    for role, table in OPERATORS.items():
        rows = [row for operator in table.values() for row in _rows(role, operator)]
        if role in CONVENTIONS:
            rows.append(("module.function", CONVENTIONS[role].description))
        with page.section(f"--{role.replace('_', '-')}"):
            page.write_dl(rows)
    with page.section("--preset"):
        page.write_dl([(name, _describe_preset(name)) for name in PRESETS])
    emit(page.getvalue().rstrip())


def _rows(role: str, operator: Operator) -> list[tuple[str, str]]:
    # The crossover determines the scheme, so no crossover is restricted by the scheme.
    note = "" if role == "crossover" else SCHEME_NOTES.get(operator.schemes, "")
    return [
        (operator.name, operator.description + note),
        *(
            (f"  {key}={str(parameter.default).lower()}", f"  {parameter.validator.allowed}")
            for key, parameter in operator.parameters.items()
        ),
    ]


def _describe_preset(preset: str) -> str:
    crossover = PRESETS[preset]["crossover"]
    scheme = OPERATORS["crossover"][crossover].schemes[0]
    values = {"crossover": crossover} | DEFAULTS[scheme] | PRESETS[preset]
    return ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in values.items())
