"""What is known of works and machines: records, rights, events and files."""
