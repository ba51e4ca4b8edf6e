from cta_dist import LocalEngine
from cta_dist.options.solve import Options
from cta_dist.runtime.calls import never
from cta_dist.solving.run import Run


class Splitting(LocalEngine):
    """Splits regions for `agents_per_actor`, as an engine with actors does, and has room for any number."""

    has_actors = True

    def memory(self):
        return 1e15


def shards_of(instance, **options):
    with Run(instance, Options(**options)).deployed(Splitting(jobs=1)) as deployment:
        return deployment.run(lambda shards, watch: shards, never)
