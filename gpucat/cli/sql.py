"""`gpucat sql`: a saved model as one SELECT."""

import click


@click.command()
@click.argument("model_file", metavar="MODEL")
@click.option(
    "--table", metavar="NAME", required=True,
    help="The table or view that holds the rows, such as customers or sales.customers.",
)  # fmt: skip
@click.option(
    "--dialect", metavar="D", default="duckdb", help="duckdb (the default), sqlite or postgres."
)
def sql(model_file: str, table: str, dialect: str) -> None:
    """Print a SELECT that adds the clusters of a saved MODEL to a table in a database."""
    from gpucat.export.sql import to_sql
    from gpucat.storage.files import read_model

    statement = to_sql(read_model(model_file, lambda saved: saved.model), table, dialect)
    # As bytes, since a terminal's own encoding might change a category's name.
    click.echo(statement.encode())
