"""Pictures. Private; Matplotlib is imported only when one is drawn."""
