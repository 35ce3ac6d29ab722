from hypothesis import settings
from threadpoolctl import threadpool_limits

import numpy  # noqa: F401  (loads the BLAS that is limited below)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
threadpool_limits(1)
