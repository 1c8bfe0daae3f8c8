"""The classic GA and EAX as plans of kernel launches, which gpuga.search runs on any device."""
