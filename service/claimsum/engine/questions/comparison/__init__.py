"""Methods side by side with the exact values, judged by the accuracy criterion."""
