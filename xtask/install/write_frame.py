"""A new environment's first program: it writes three rows to the server that its argument names."""

import sys

import kinetica_connector
import pandas as pd

kinetica_connector.write(pd.DataFrame({"id": [1, 2, 3]}), "installed", url=sys.argv[1])
