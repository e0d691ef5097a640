"""Reading a Parquet file as a table of cells, so that its columns are judged as any others."""

import re
from collections.abc import Iterator

from evbayes._core import limits
from evbayes._core.messages import listing
from evbayes.errors import InputError
from evbayes.series.reading.layout import Layout, distinct_names
from evbayes.series.reading.request import Request
from evbayes.series.reading.source import Source
from evbayes.series.reading.table import CellTable, block_rows
from evbayes.series.reading.text import TextBatch


def read_parquet(source: Source, request: Request) -> tuple[CellTable, Layout]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    def batches() -> Iterator[TextBatch]:
        line = 1
        for batch in file.iter_batches(block_rows(len(names)), columns=stored, use_threads=False):
            # A float is written with the fewest digits that give it back.
            texts = (column.cast(pa.string()).fill_null("").to_pylist() for column in batch.columns)
            yield list(zip(*texts, strict=True)), range(line, line + len(batch))
            line += len(batch)

    try:
        with pq.ParquetFile(source.content()) as file:
            groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
            limits.BYTES.check(sum(group.total_byte_size for group in groups))
            fields = list(file.schema_arrow)
            packed = [
                field.name
                for field in fields
                if pa.types.is_nested(field.type) or re.search("binary|duration", str(field.type))
            ]
            if packed:
                request.notes.append(f"Not plain values, so left out: {listing(packed)}.")
            if not (stored := [field.name for field in fields if field.name not in packed]):
                raise InputError("No column holds numbers. Check the export.")
            names = distinct_names(["index" if n.startswith("__index_") else n for n in stored])
            table = CellTable.from_batches(names, batches(), file.metadata.num_rows, ",")
    except pa.ArrowException as error:
        raise InputError(f"{source.name} is damaged Parquet ({error}). Write it again.") from None
    return table, Layout(names, 0, header_row=0)
