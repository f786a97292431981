import re
from pathlib import Path

PAGE = Path(__file__).parents[3] / "docs" / "spark.md"


def test_the_examples_run_in_order(spark, cluster, tmp_path):
    examples = re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)
    assert len(examples) == 4
    names = {"spark": spark, "url": cluster.url, "checkpoint": str(tmp_path)}
    for example in examples:
        exec(example, names)
