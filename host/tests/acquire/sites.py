def site(bays=("A",), elevations=(0.2, 1.2, 3.8, 4.8), extra="", each=lambda name: "", level=""):
    levels = ", ".join(f"{{ elevation = {elevation}{level} }}" for elevation in elevations)
    tables = [
        f'[[bay]]\nname = "{name}"\nwidth = 5.5\nroof = 5.0\n{each(name)}\nlevels = [{levels}]\n'
        for name in bays
    ]
    return 'version = 1\nname = "Test"\n[acquisition]\nduration = 30\n' + "".join(tables) + extra


def write(folder, text, name="site.toml"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name
