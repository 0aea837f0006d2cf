using System.Buffers.Binary;
using System.Text;
using System.Text.RegularExpressions;

namespace Belfry.Fuzz;

/// <summary>A position is read exactly when it is an epoch, a dash and a count that fits, and it survives being written.</summary>
internal sealed partial class PositionTarget : ITarget
{
    public IEnumerable<byte[]> Seeds => [[.. "1c0ffee54a1b-7"u8], [.. "1-0"u8], [.. "1z-9223372036854775807"u8]];

    public IEnumerable<string> Words => ["-", "+", " ", "0", "٣", "9223372036854775808"];

    public void Check(byte[] input)
    {
        var text = Encoding.UTF8.GetString(input);
        var parts = Grammar().Match(text).Groups;
        Position? expected = long.TryParse(parts[2].Value, out var count) ? new Position(parts[1].Value, count) : null;
        Must.Hold(Position.Parse(text) == expected, "a position is read as its grammar says");
        Must.Hold(Position.Parse(expected?.ToString()) == expected, "a position that was read is written so that it reads the same");

        var anyCount = BinaryPrimitives.ReadInt64LittleEndian([.. input, .. new byte[8]]) & long.MaxValue;
        var issued = new Position(Position.EpochOf("1store", text), anyCount);
        Must.Hold(Position.Parse(issued.ToString()) == issued, "a position of any namespace reads back");
    }

    [GeneratedRegex(@"\A([^-]+)-([0-9]+)\z")]
    private static partial Regex Grammar();
}
