"""The result file, and the tables and pictures made from it."""
