"""What telegrams tell about stations and their bus."""
