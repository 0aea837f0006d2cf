using Belfry.Fuzz;
using SharpFuzz;

Dictionary<string, ITarget> targets = new()
{
    ["websocket"] = new WebSocketTarget(),
    ["tcp"] = new TcpTarget(),
    ["bayeux"] = new BayeuxTarget(),
    ["polls"] = new PollTarget(),
    ["packets"] = new PacketTarget(),
    ["events"] = new EventTarget(),
    ["epcp"] = new EpcpTarget(),
    ["form"] = new FormTarget(),
    ["position"] = new PositionTarget(),
    ["canary"] = new CanaryTarget(),
};

switch (args)
{
    case ["instrument", var folder]:
        foreach (var assembly in new[] { "Belfry.Primitives.dll", "Belfry.Core.dll", "Belfry.Transport.dll", "Belfry.AspNetCore.dll" })
        {
            Fuzzer.Instrument(Path.Combine(folder, assembly), _ => true, SharpFuzz.Options.Value);
        }

        return 0;

    case ["seed", var name, var folder] when targets.TryGetValue(name, out var target):
        var seeds = Directory.CreateDirectory(Path.Combine(folder, "seeds")).FullName;
        foreach (var (index, seed) in target.Seeds.Index())
        {
            // AFL++ would pass over a seed that fails, with only a warning.
            target.Check(seed);
            File.WriteAllBytes(Path.Combine(seeds, $"{index}"), seed);
        }

        File.WriteAllLines(Path.Combine(folder, "words"), target.Words.Select(word =>
            $"\"{string.Concat(System.Text.Encoding.UTF8.GetBytes(word).Select(next => $"\\x{next:x2}"))}\""));
        return 0;

    // Under AFL++ this checks input after input. Alone, it checks its standard input and shows what fails.
    case ["check", var name] when targets.TryGetValue(name, out var target):
        try
        {
            Fuzzer.Run(stream =>
            {
                using var input = new MemoryStream();
                stream.CopyTo(input);
                target.Check(input.ToArray());
            });
            return 0;
        }
        catch (Exception error)
        {
            Console.Error.WriteLine(error);
            return 1;
        }

    default:
        Console.Error.WriteLine($"Run bench/fuzz/run. The targets are {string.Join(", ", targets.Keys)}.");
        return 2;
}
