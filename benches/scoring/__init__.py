"""Cases with known answers, and the scorers. They read and measure results without any of the product's code."""
