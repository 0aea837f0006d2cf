using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;
using System.Text.Unicode;
using Belfry.SocketIo;

namespace Belfry.Fuzz;

/// <summary>The body of a Socket.IO client's POST is split as each of its three grammars says, and its packets survive a poll's answer.</summary>
internal sealed partial class PollTarget : ITarget
{
    public IEnumerable<byte[]> Seeds =>
    [
        [.. "40\u001e42[\"é🔔\"]\u001ebAQL/"u8],
        [.. "2:409:42[\"é🔔\"]6:b4AQL/"u8],
        [0, 2, 255, .. "40"u8, 1, 1, 0, 255, 4, .. "123456789"u8, 0, 3, 255, .. "4é"u8],
    ];

    public IEnumerable<string> Words => ["\u001e", "0:", "1:", "+", "-", " ", "\0", "é", "🔔", "2147483648"];

    public void Check(byte[] input)
    {
        var text = input.Length > 0 && Utf8.IsValid(input) ? Encoding.UTF8.GetString(input) : null;
        Compare(input, EngineVersion.Four, isBinary: false, text?.Split('\u001e').Select(Text).ToList());
        Compare(input, EngineVersion.Three, isBinary: false, text is null ? null : ByLengths(text));
        Compare(input, EngineVersion.Three, isBinary: true, Binary(input));
        Compare(input, EngineVersion.Four, isBinary: true, null);

        // Any bytes can be an attachment.
        CheckAnswer([Text("2"), (input, false)], EngineVersion.Four);
        CheckAnswer([Text("2"), ([4, .. input], false)], EngineVersion.Three);
    }

    private static (byte[] Packet, bool IsText) Text(string packet) => (Encoding.UTF8.GetBytes(packet), true);

    private static IEnumerable<string> Show(IEnumerable<(byte[] Packet, bool IsText)>? packets) =>
        packets?.Select(one => $"{(one.IsText ? "text" : "binary")} {Convert.ToHexString(one.Packet)}") ?? ["malformed"];

    private static void Compare(byte[] body, EngineVersion version, bool isBinary, List<(byte[] Packet, bool IsText)>? expected)
    {
        Must.Agree(Show(expected), Show(PollBody.Split(body, version, isBinary)), $"a body of version {version} is split as its grammar says");

        // No packet that the server sends is empty.
        if (expected?.FindAll(one => one.Packet.Length > 0) is { Count: > 0 } packets)
        {
            CheckAnswer(packets, version);
        }
    }

    private static void CheckAnswer(List<(byte[] Packet, bool IsText)> packets, EngineVersion version)
    {
        var body = default(PooledBuffer);
        foreach (var (packet, isText) in packets)
        {
            PollBody.Append(ref body, version, packet, isText);
        }

        var expected = packets.Select(one => (one.IsText, version) switch
        {
            (true, _) => one,
            (_, EngineVersion.Four) => Text("b" + Convert.ToBase64String(one.Packet)),
            _ => Text("b4" + Convert.ToBase64String(one.Packet.AsSpan(1))),
        });
        Must.Agree(Show(expected), Show(PollBody.Split(body.ToArrayAndRelease(), version, isBinary: false)), "an answer splits into its packets");
    }

    private static List<(byte[], bool)>? ByLengths(string body)
    {
        List<(byte[], bool)> packets = [];
        while (body.Length > 0)
        {
            var head = TextHead().Match(body);
            if (!int.TryParse(head.Groups[1].Value, CultureInfo.InvariantCulture, out var length) || length > body.Length - head.Length)
            {
                return null;
            }

            packets.Add(Text(body.Substring(head.Length, length)));
            body = body[(head.Length + length)..];
        }

        return packets;
    }

    private static List<(byte[], bool)>? Binary(byte[] body)
    {
        List<(byte[], bool)> packets = [];
        while (body.Length > 0)
        {
            var head = BinaryHead().Match(Encoding.Latin1.GetString(body));
            var length = head.Groups[1].Value.Aggregate(0, (number, digit) => (10 * number) + digit);
            var packet = body.Skip(head.Length).Take(length).ToArray();
            if (!head.Success || packet.Length < length || (body[0] == 0 && !Utf8.IsValid(packet)))
            {
                return null;
            }

            packets.Add((packet, body[0] == 0));
            body = body[(head.Length + length)..];
        }

        return packets;
    }

    [GeneratedRegex(@"\A([0-9]+):")]
    private static partial Regex TextHead();

    [GeneratedRegex(@"\A[\x00\x01]([\x00-\x09]{1,9})\xff")]
    private static partial Regex BinaryHead();
}
