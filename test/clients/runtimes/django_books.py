"""Django over PyMySQL. The argument is JSON: login, placements and titles."""

import io
import json
import sys

import django
import pymysql
from django.conf import settings
from django.core.management import call_command
from django.db import connection, models, transaction

given = json.loads(sys.argv[1])
login = given["login"]
pymysql.install_as_MySQLdb()
settings.configure(
    INSTALLED_APPS=["django.contrib.contenttypes", "django.contrib.auth"],
    DATABASES={
        "default": {
            "ENGINE": "django.db.backends.mysql",
            "NAME": login["database"],
            **{key.upper(): login[key] for key in ("host", "port", "user", "password")},
            "OPTIONS": {"charset": "utf8mb4", "init_command": "SET default_storage_engine=INNODB"},
        }
    },
)
django.setup()


def manage(*args):
    output = io.StringIO()
    call_command(*args, stdout=output)
    return output.getvalue()


assert "Applying auth.0001_initial... OK" in manage("migrate")
assert "No migrations to apply" in manage("migrate")

for placement in given["placements"]:
    meta = type("Meta", (), {"app_label": "shelf", "db_table": placement["table"]})
    fields = {
        "id": models.BigAutoField(primary_key=True),
        "title": models.CharField(max_length=80, db_index=True),
        "tags": models.JSONField(),
        "copies": models.PositiveIntegerField(default=0),
    }
    Book = type(placement["table"], (models.Model,), {"__module__": __name__, "Meta": meta, **fields})
    price = models.DecimalField(max_digits=8, decimal_places=2, default=1)
    with connection.schema_editor() as editor:
        editor.sql_create_table += " " + placement["clause"]
        editor.create_model(Book)
    Book.add_to_class("price", price)
    with connection.schema_editor() as editor:
        editor.add_field(Book, price)
    inspected = manage("inspectdb", placement["table"])
    assert "tags = models.JSONField()" in inspected and "copies = models.PositiveIntegerField()" in inspected, inspected

    with transaction.atomic():
        Book.objects.bulk_create(Book(title=title, tags={"rank": rank}) for rank, title in enumerate(given["titles"]))
        with transaction.atomic():
            Book.objects.all().delete()
            transaction.set_rollback(True)
    read = list(Book.objects.filter(tags__rank__gte=1).order_by("id").values_list("title", flat=True))
    assert read == given["titles"][1:], read
    assert Book.objects.get(tags__rank=2).title == given["titles"][2]
    assert Book.objects.aggregate(total=models.Sum("price"))["total"] == len(given["titles"])
