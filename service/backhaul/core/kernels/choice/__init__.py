"""Which of the radio's actions is best in this slot?"""
