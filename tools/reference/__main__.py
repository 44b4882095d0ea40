"""Write the pages of docs/reference."""

from tools.reference import FOLDER, write

write(FOLDER)
print(f"The pages in {FOLDER} are up to date.")
