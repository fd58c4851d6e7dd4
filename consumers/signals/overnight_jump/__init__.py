"""An unusual gap from a ticker's last close to its first price."""
