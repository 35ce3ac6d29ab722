"""From results alone: tables, exports, pictures, pages and agreement with marks."""
