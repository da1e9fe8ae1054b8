"""From bytes to cells: text, workbooks and markup, whatever they hold."""
