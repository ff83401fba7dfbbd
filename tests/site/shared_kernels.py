"""One Numba cache for all copies of the package, which would each compile the same kernels."""

from numba.core.caching import UserProvidedCacheLocator


class Locator(UserProvidedCacheLocator):
    @classmethod
    def get_suitable_cache_subpath(cls, py_file):
        return "shared"
