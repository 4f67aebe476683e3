# This module is for `cimport` alone; see capi.pxd.
