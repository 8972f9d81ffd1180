"""The `loadprint` command."""
