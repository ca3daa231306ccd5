"""PyMySQL under SQLAlchemy, migrated by Alembic. The argument is JSON: login, placements and titles."""

import json
import sys
from decimal import Decimal

import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.operations import Operations

given = json.loads(sys.argv[1])
url = "mysql+pymysql://{user}:{password}@{host}:{port}/{database}?charset=utf8mb4".format(**given["login"])
engine = sa.create_engine(url, future=True)
metadata = sa.MetaData()
authors = sa.Table(
    "authors",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("name", sa.String(40), unique=True),
    mysql_engine="InnoDB BROADCAST",
)
tables = [
    sa.Table(
        placement["table"],
        metadata,
        sa.Column("id", sa.BigInteger, primary_key=True),
        sa.Column("author", sa.ForeignKey("authors.id", ondelete="CASCADE")),
        sa.Column("title", sa.String(80), nullable=False, server_default="untitled", index=True, comment="it's short"),
        sa.Column("code", sa.String(8, collation="utf8mb4_0900_as_cs")),
        sa.Column("tags", sa.JSON),
        sa.Column("sold", sa.Boolean, server_default="1"),
        sa.Column("copies", sa.Integer, server_default="0"),
        sa.Column("printed", sa.DateTime, server_default=sa.text("CURRENT_TIMESTAMP")),
        sa.CheckConstraint("copies >= 0", name=placement["table"] + "_copies"),
        mysql_engine="InnoDB " + placement["clause"],
    )
    for placement in given["placements"]
]
metadata.create_all(engine)

with engine.begin() as connection:
    context = MigrationContext.configure(connection, opts={"compare_type": True, "compare_server_default": True})
    for table in tables:
        table.append_column(sa.Column("price", sa.Numeric(8, 2)))
    changes = compare_metadata(context, metadata)
    assert [change[0] for change in changes] == ["add_column"] * len(tables), changes
    for table in tables:
        Operations(context).add_column(table.name, sa.Column("price", sa.Numeric(8, 2)))
    changes = compare_metadata(context, metadata)
    assert changes == [], changes
    author = connection.execute(authors.insert(), {"name": "Ann"}).inserted_primary_key[0]

for table in tables:
    books = sa.Table(table.name, sa.MetaData(), autoload_with=engine)
    assert isinstance(books.c.tags.type, sa.JSON), books.c.tags.type
    assert books.c.code.type.collation == "utf8mb4_0900_as_cs", books.c.code.type
    checks = sa.inspect(engine).get_check_constraints(table.name)
    assert [check["name"] for check in checks] == [table.name + "_copies"], checks

    rows = [{"title": title, "author": author, "tags": {"t": title}, "price": Decimal("1.50")} for title in given["titles"]]
    with engine.begin() as connection:
        connection.execute(books.insert(), rows)
        nested = connection.begin_nested()
        assert connection.execute(books.delete()).rowcount == len(rows)
        nested.rollback()
    with engine.connect() as connection:
        query = sa.select(books.c.title, books.c.author, books.c.tags, books.c.price).order_by(books.c.id)
        read = [dict(row._mapping) for row in connection.execute(query.with_for_update(read=True))]
        assert read == rows, read
