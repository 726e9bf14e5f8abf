"""An agency's tables: their shapes and conventions, and the records that they hold."""
