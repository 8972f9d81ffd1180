"""Loadprint: which appliances are running, from one meter at the mains."""
