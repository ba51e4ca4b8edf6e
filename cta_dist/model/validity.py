"""Checking what a public function is given as its instance, which need not come straight from `read`."""

from cta_dist.arguments import check_type
from cta_dist.model.instance import Instance, check_parts


def check_instance(instance: Instance, as_read: bool = False) -> None:
    """Raise `InputError` at the first fault. With `as_read`, times must also be in the order of a file's."""
    check_type("the instance", instance, Instance, "an Instance, from read() or generate()")
    check_parts(instance, as_read)
