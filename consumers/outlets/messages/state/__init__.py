"""What delivery keeps on disk: events still gathering, what each receiver was told, and waiting messages."""
