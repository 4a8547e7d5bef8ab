"""What an installation for many people adds: sign-in, guards, sharing and logs."""
