namespace Belfry.SocketIo;

/// <summary>Puts a client's messages together into packets: a binary one is whole after its attachments. A mutable struct, for one reader.</summary>
internal struct PacketReader
{
    private Partial? _partial;

    public readonly bool AwaitsAttachments => _partial is not null;

    /// <param name="message">One Engine.IO message.</param>
    /// <param name="isText">False for an attachment.</param>
    /// <param name="limits">A packet and its attachments count as one message.</param>
    /// <param name="packet">The packet that it completes, if any.</param>
    /// <returns>Null, or how it breaks the protocol.</returns>
    public string? Read(ReadOnlySpan<byte> message, bool isText, LimitOptions limits, out Packet? packet)
    {
        packet = null;
        if (isText == AwaitsAttachments)
        {
            return isText ? "An attachment is missing" : "No packet announced this attachment";
        }

        if (!isText)
        {
            return AddAttachment(_partial!, message, limits, ref packet);
        }

        if (Packet.Parse(message, out var parsed) is { } fault)
        {
            return fault;
        }

        _partial = parsed.AttachmentCount > 0 ? new Partial(parsed, []) : null;
        packet = _partial is null ? parsed : null;
        return null;
    }

    private string? AddAttachment(Partial partial, ReadOnlySpan<byte> attachment, LimitOptions limits, ref Packet? packet)
    {
        var (head, arrived) = partial;
        arrived.Add(attachment.ToArray());
        if (head.Json.Length + arrived.Sum(bytes => (long)bytes.Length) > limits.MaxMessageBytes)
        {
            return Refusal.MessageTooBig(limits).Text;
        }

        if (arrived.Count < head.AttachmentCount)
        {
            return null;
        }

        _partial = null;
        if (Attachments.Embed(head.Json, arrived) is not { } json)
        {
            return "Each attachment must have one placeholder with its num";
        }

        packet = head with { Json = json, AttachmentCount = 0 };
        return null;
    }

    private sealed record Partial(Packet Head, List<byte[]> Arrived);
}
