"""Device drivers. All but the nodes work without ROS."""

__all__: list[str] = []
